"""What the tests stand on: a bridge with all that surrounds it, a browser, an app, and real servers."""
