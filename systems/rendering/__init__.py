"""The systems of the `render` phase: the camera, and a folder for each way of drawing."""
