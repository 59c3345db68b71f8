"""One module a format. Each writes a `Table`, or named arrays, to a path; `images` gives bytes."""
