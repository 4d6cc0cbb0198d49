"""Readers of users' files. Each ends in a result or in a ScenarioError, and notes what it assumed."""
