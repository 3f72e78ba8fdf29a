"""The half of check_glb.py that runs in Blender's Python: in_blender.py FILE.glb TIMES.npy OUT.npz PICTURE"""

import sys

import bpy
import numpy as np

glb, times, out, picture = sys.argv[-4:]
bpy.ops.wm.read_factory_settings(use_empty=True)
bpy.ops.import_scene.gltf(filepath=glb)
scene = bpy.context.scene
birds = [thing for thing in scene.objects if thing.type == "MESH"]

matrices = []
for time in np.load(times):
    frame, part = divmod(time * scene.render.fps, 1)
    scene.frame_set(int(frame), subframe=part)
    matrices.append([np.array(bird.matrix_world) for bird in birds])
corners = [[corner.co[:] for corner in bird.data.vertices] for bird in birds]
np.savez(out, names=[bird.name for bird in birds], matrices=matrices, corners=corners)

# The picture looks north and down, from near enough to the middle bird to show its shape.
places = np.array([bird.location for bird in birds])
middle = np.linalg.norm(places - np.median(places, axis=0), axis=1).argmin()
back = 14 * np.ptp(corners[middle], axis=0).max()
bpy.ops.object.camera_add(location=places[middle] + back * np.array([0, -0.6, 0.8]), rotation=(0.6435, 0, 0))
scene.camera = bpy.context.object
scene.world = bpy.data.worlds.new("sky")
scene.world.use_nodes = True
scene.world.node_tree.nodes["Background"].inputs["Color"].default_value = 0.8, 0.85, 1, 1
scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 8, False
scene.render.resolution_x, scene.render.resolution_y, scene.render.filepath = 800, 450, picture
bpy.ops.render.render(write_still=True)
