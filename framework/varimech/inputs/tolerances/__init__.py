"""Drawing tolerances as random inputs."""
