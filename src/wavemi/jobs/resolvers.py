"""Importing this module registers the functions that the configuration files can call."""

from wavemi.jobs.composing import register_resolvers

register_resolvers()
