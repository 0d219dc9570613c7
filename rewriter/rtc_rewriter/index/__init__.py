"""What the proxy needs to build, check and hide the index. Updates keep it right by themselves."""
