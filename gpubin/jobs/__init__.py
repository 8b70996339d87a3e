"""The folder job: which files to read, where their results go, and the processes that do the work."""
