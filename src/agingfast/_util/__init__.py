"""Small tools that know nothing of any one test: checks of arguments, warnings, words, threads."""
