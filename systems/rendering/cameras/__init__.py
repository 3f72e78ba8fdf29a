"""The modes of the camera, and the choice of birds that they share."""
