"""Finds the results that a person should look at. It is not named `review`, as that would hide the function."""
