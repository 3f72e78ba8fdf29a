"""What the player draws beside the birds, as lines and triangles that either way of drawing can show."""
