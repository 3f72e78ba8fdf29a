"""How a bird flies: speed control, noise, banking, integration and what flight costs."""
