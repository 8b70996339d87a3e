"""Image-processing steps that several methods share. Like the methods, they name no device."""
