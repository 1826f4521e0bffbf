"""Colours that stay readable around any brand colour, by the contrast ratios of WCAG 2."""

_LIGHT_PAGE, _DARK_PAGE = "#f4f5f7", "#22252b"  # the surfaces with the least contrast in each scheme
_TEXT_CONTRAST = 4.6


def stylesheet(brand: str) -> str:
    on_brand = max("#ffffff", "#000000", key=lambda text: contrast(text, brand))
    return (
        f":root {{ --brand: {brand}; --on-brand: {on_brand}; --accent: {_readable(brand, _LIGHT_PAGE, 0)}; }}\n"
        f"@media (prefers-color-scheme: dark) {{ :root {{ --accent: {_readable(brand, _DARK_PAGE, 255)}; }} }}\n"
    )


def contrast(one: str, other: str) -> float:
    darker, lighter = sorted((_luminance(one), _luminance(other)))
    return (lighter + 0.05) / (darker + 0.05)


def _readable(colour: str, surface: str, towards: int) -> str:
    """The colour, moved towards black or white only as far as text needs."""
    channels = bytes.fromhex(colour[1:])
    steps = ("#" + bytes(round(c + (towards - c) * step / 50) for c in channels).hex() for step in range(51))
    return next(step for step in steps if contrast(step, surface) >= _TEXT_CONTRAST)


def _luminance(colour: str) -> float:
    channels = (channel / 255 for channel in bytes.fromhex(colour[1:]))
    linear = (c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in channels)
    return float(sum(weight * c for weight, c in zip((0.2126, 0.7152, 0.0722), linear, strict=True)))
