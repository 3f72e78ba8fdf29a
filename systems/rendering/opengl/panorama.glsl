// Shows a panorama on a band of the sphere round the camera: one instance for each row of its mesh.

#ifdef VERTEX

uniform mat3 axes;
uniform float focal_length;
uniform vec2 half_size;
uniform vec2 elevations;
uniform vec2 cells;
out vec2 place;

void main() {
    place = vec2(gl_VertexID / 2, gl_InstanceID + gl_VertexID % 2) / cells;
    // The last column must land exactly on the first, or the seam would show.
    float azimuth = radians(360.0) * mod(float(gl_VertexID / 2), cells.x) / cells.x;
    float elevation = mix(elevations.x, elevations.y, place.y);
    vec3 seen = axes * vec3(vec2(cos(azimuth), sin(azimuth)) * cos(elevation), sin(elevation));
    gl_Position = vec4(seen.xy * focal_length / half_size, seen.z - 0.02, seen.z);
}

#else

uniform sampler2D panorama;
in vec2 place;
out vec4 pixel;

void main() {
    pixel = texture(panorama, place);
}

#endif
