"""Images from the attributes: diffractions and time migration."""
