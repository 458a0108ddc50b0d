"""What the general program has beyond flows: stocks, durations, operand nets, costs, devices."""
