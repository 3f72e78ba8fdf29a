"""What the window draws over the picture, with Dear ImGui."""
