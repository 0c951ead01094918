"""From users' files to arrays of word ids."""
