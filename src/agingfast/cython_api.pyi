"""Nothing here is for Python callers; see cython_api.pxd."""
