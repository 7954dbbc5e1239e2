from Cython.Build import cythonize
from setuptools import setup

# Nothing is linked: Cython finds the functions when `downstream` is imported.
# Without the directive, that import would turn on the GIL of a free-threaded Python.
directives = {"freethreading_compatible": True}
setup(ext_modules=cythonize("downstream.pyx", compiler_directives=directives))
