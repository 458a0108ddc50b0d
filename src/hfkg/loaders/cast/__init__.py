"""The reports of CAST, the Chesapeake Bay Program's scenario tool."""
