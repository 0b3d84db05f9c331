"""The functions behind `import wheatblend`."""
