"""The classes of all results. Import them from `agingfast` itself.

A pickle names the module of its class, so no class here may move or lose a field.
"""
