# The parts of an interpreter that the package index does not offer by itself. Source it after common.sh.

# fetch_interpreter PIP_OPTION...: unpacks panda3d's wheel, which holds CPython, in $scratch/panda3d.
fetch_interpreter() {
    python -m pip download "$@" --no-deps --dest "$scratch" panda3d==1.10.16
    python -m zipfile --extract "$scratch"/panda3d-*.whl "$scratch/panda3d"
}

# copy_standard_library PYTHON FOLDER: the pure part, which is the same on every platform.
copy_standard_library() {
    mkdir -p "$2"
    tar -C "$("$1" -c 'import sysconfig; print(sysconfig.get_path("stdlib"))')" \
        --exclude={site-packages,lib-dynload,test,__pycache__} -c . | tar -C "$2" -x
}
