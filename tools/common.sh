# Shared by the check scripts: each works on a copy of the tree, in a throwaway environment.
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

mkdir "$scratch/tree"
(cd "$root" && git ls-files -z --cached --others --exclude-standard | xargs -0 cp --parents -t "$scratch/tree")
cd "$scratch/tree"
python3 -m venv "$scratch/tools"
source "$scratch/tools/bin/activate"

install() { python -m pip install --quiet --upgrade "$@"; }

# The tests that reach every kernel.
kernel_tests=(tests/test_vector.py tests/test_statistics.py tests/test_kaplan_meier.py tests/test_classical.py
    tests/test_exposure.py tests/test_fft.py tests/test_weibull.py tests/test_summary.py tests/test_groups.py
    tests/test_covariates.py tests/test_defined.py tests/test_exponentiality.py tests/test_corrected.py
    tests/test_binner.py tests/test_group_shapes.py tests/test_small_kernels.py)
