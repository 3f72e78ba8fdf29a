"""Drawing on a pygame Surface, with no OpenGL."""
