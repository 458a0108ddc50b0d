"""From the graph to estimated flows, and back."""
