"""Importing this module registers the functions that the configuration files can call."""

from wavemi.cli.composing import register_resolvers

register_resolvers()
