"""Nothing here is for Python callers; see weibull_shape.pyi."""
