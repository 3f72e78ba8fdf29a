// Each segment is a ribbon on the screen, whose pixels take the share of them that the line covers.

#ifdef VERTEX
#define BLENDED noperspective out
#else
#define BLENDED noperspective in
#endif

BLENDED vec4 colour;
BLENDED vec2 across;  // the distance from the middle, and half the width, in pixels

#ifdef VERTEX

uniform mat4 to_clip;
uniform vec2 half_size;
uniform float focal_length;
uniform float width_scale;
uniform samplerBuffer ends;  // for each, position and width, which is negative if in metres; and colour

void main() {
    int texel = 4 * (gl_VertexID / 4), end = gl_VertexID & 1;
    vec4 start = texelFetch(ends, texel), stop = texelFetch(ends, texel + 2);
    vec4 a = to_clip * vec4(start.xyz, 1.0), b = to_clip * vec4(stop.xyz, 1.0);

    // Cut off what is behind the near plane.
    vec2 ahead = vec2(a.z + a.w, b.z + b.w) - 0.01;
    vec4 cut = mix(a, b, ahead.x / (ahead.x - ahead.y));
    a = ahead.x < 0.0 ? cut : a;
    b = ahead.y < 0.0 ? cut : b;

    vec4 clip = end == 0 ? a : b;
    float width = end == 0 ? start.w : stop.w;
    width *= width < 0.0 ? -focal_length / clip.w : width_scale;
    vec2 along = (b.xy / b.w - a.xy / a.w) * half_size;
    along /= max(length(along), 1e-9);
    across = vec2(float((gl_VertexID & 2) - 1) * (0.5 * width + 0.5), 0.5 * width);
    colour = texelFetch(ends, texel + 2 * end + 1);
    vec2 place = clip.xy / clip.w + across.x * vec2(-along.y, along.x) / half_size;
    gl_Position = max(ahead.x, ahead.y) < 0.0 ? vec4(2, 2, 2, 1) : vec4(place, clip.z / clip.w, 1.0);
}

#else

out vec4 pixel;

void main() {
    float cover = clamp(across.y + 0.5 - abs(across.x), 0.0, min(2.0 * across.y, 1.0));
    pixel = vec4(colour.rgb, 1.0) * colour.a * cover;
}

#endif
