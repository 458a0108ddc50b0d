"""SHACL shapes, the checks that SHACL cannot state, and their findings in plain words."""
