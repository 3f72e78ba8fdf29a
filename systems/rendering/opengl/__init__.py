"""Drawing with OpenGL 3.3. Only `renderer` can be imported on a machine that has none."""
