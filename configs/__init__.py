"""Hydra configuration groups. Any app finds them with `searchpath: [pkg://hybridtts.configs]`."""

from hybridtts.cli.schema import register_schemas

# Hydra imports this package to search it, and the groups' files refer to the schemas.
register_schemas()
