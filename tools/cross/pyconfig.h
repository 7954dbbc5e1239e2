/* What Python's portable headers need to know of 64-bit Windows, to build for the stable ABI. */
#ifndef Py_CONFIG_H
#define Py_CONFIG_H

#include <stdint.h>

#define MS_WINDOWS
#define MS_WIN32
#define MS_WIN64
#define HAVE_DECLSPEC_DLL
#define Py_ENABLE_SHARED 1

#define HAVE_ERRNO_H 1
#define HAVE_STDDEF_H 1
#define HAVE_SYS_TYPES_H 1
#define HAVE_WCHAR_H 1
#define HAVE_PY_SSIZE_T 1
typedef int64_t Py_ssize_t;
#define PY_SSIZE_T_MAX INT64_MAX

#define SIZEOF_WCHAR_T 2
#define SIZEOF_INT 4
#define SIZEOF_LONG 4
#define SIZEOF_LONG_LONG 8
#define SIZEOF_SIZE_T 8
#define SIZEOF_VOID_P 8
#define SIZEOF_PID_T 4

#endif
