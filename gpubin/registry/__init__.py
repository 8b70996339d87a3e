"""How a method declares itself and its parameters, once, for the API, the command line and the docs."""
