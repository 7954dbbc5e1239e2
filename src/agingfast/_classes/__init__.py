"""One file for each test: its measure, hazard weight, published sums and public function."""
