"""One definition for each test. `catalogue` lists them."""
