/* Preloaded, this makes a python command of a program that embeds the interpreter. */
#define _GNU_SOURCE
#include <Python.h>

#include <dlfcn.h>

/* The programs that the interpreter starts, such as a compiler, inherit the preload. */
#pragma weak PyConfig_InitPythonConfig
#pragma weak PyConfig_SetBytesArgv
#pragma weak Py_InitializeFromConfig
#pragma weak PyStatus_Exception
#pragma weak PyRun_SimpleStringFlags
#pragma weak Py_FinalizeEx

static const char run_the_command[] =
    "import runpy, sys\n"
    "target = sys.orig_argv[-len(sys.argv)]\n"
    "if sys.argv[0] == '-c': exec(target, {'__name__': '__main__'})\n"
    "elif sys.argv[0] == '-m': runpy._run_module_as_main(target)\n"
    "else: runpy.run_path(target, run_name='__main__')\n";

static int python_main(int count, char **arguments, char **environment) {
    PyConfig config;
    PyConfig_InitPythonConfig(&config);
    if (PyStatus_Exception(PyConfig_SetBytesArgv(&config, count, arguments))) return 2;
    if (PyStatus_Exception(Py_InitializeFromConfig(&config))) return 2;
    int failed = PyRun_SimpleString(run_the_command) != 0;
    return Py_FinalizeEx() != 0 || failed;
}

typedef int start_function(void *, int, char **, void *, void *, void *, void *);

int __libc_start_main(void *main, int count, char **arguments, void *a, void *b, void *c, void *d) {
    start_function *start = (start_function *)dlsym(RTLD_NEXT, "__libc_start_main");
    return start(Py_InitializeFromConfig ? (void *)python_main : main, count, arguments, a, b, c, d);
}
