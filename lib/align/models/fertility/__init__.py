"""In IBM Models 3, 4 and 5, each given word chooses how many words it emits."""
