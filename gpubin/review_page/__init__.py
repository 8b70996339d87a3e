"""The HTML page of `gpubin review`: a job's marked pages, from its manifest."""
