"""The convolutional methods: their architectures, their inputs, and running them on whole pages."""
