"""What a browser sees, and the checks and headers that every request passes."""

from flask import Flask

from idp_bridge.web import (
    assets,
    callback,
    entrances,
    failures,
    front_door,
    journey,
    logout,
    monitoring,
    pages,
    sign_in,
)


def install(app: Flask) -> None:
    for module in (assets, callback, entrances, journey, logout, monitoring, sign_in):
        app.register_blueprint(module.routes)
    pages.install(app)
    failures.install(app)
    front_door.install(app)
