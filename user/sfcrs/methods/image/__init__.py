"""Images from the attributes: diffractions, time migration, tomography and depth migration."""
