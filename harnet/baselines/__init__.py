"""The papers' classical systems. Libraries fit them; plain arrays store and run them."""
