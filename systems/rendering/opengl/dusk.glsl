// Paints a panorama: the sky with the water that mirrors it, or else the land between them.
// The sun has just set at an azimuth of 180 degrees.

#ifdef VERTEX

uniform vec2 elevations;
out vec2 angles;

void main() {
    vec2 corner = 2.0 * vec2(gl_VertexID & 1, gl_VertexID >> 1);
    angles = vec2(radians(360.0) * corner.x, mix(elevations.x, elevations.y, corner.y));
    gl_Position = vec4(2.0 * corner - 1.0, 0.0, 1.0);
}

#else

uniform bool land;
in vec2 angles;
out vec4 pixel;

float hash(ivec2 cell) {
    uint word = uint(cell.x) * 0x9E3779B1u + uint(cell.y) * 0x85EBCA77u;
    word = (word ^ (word >> 15)) * 0x2C1B3C6Du;
    word = (word ^ (word >> 13)) * 0x297A2D39u;
    return float(word >> 8) / 16777216.0;
}

float noise(vec2 point) {
    ivec2 cell = ivec2(floor(point));
    vec2 blend = smoothstep(0.0, 1.0, fract(point));
    float below = mix(hash(cell), hash(cell + ivec2(1, 0)), blend.x);
    return mix(below, mix(hash(cell + ivec2(0, 1)), hash(cell + 1), blend.x), blend.y);
}

float fractal(vec2 point, float roughness) {
    float sum = 0.0, total = 0.0, weight = 1.0;
    for (int octave = 0; octave < 5; octave++) {
        sum += weight * noise(point);
        total += weight;
        weight *= roughness;
        point = mat2(1.9, 0.7, -0.7, 1.9) * point + 17.0;
    }
    return sum / total;
}

vec3 sky(vec2 bearing, float elevation) {
    float sunward = smoothstep(-1.2, 1.0, -bearing.x * cos(elevation));
    sunward *= sunward;
    vec3 low = mix(vec3(0.62, 0.55, 0.66), vec3(1.00, 0.60, 0.33), sunward);
    vec3 middle = mix(vec3(0.80, 0.66, 0.70), vec3(0.98, 0.80, 0.62), sunward);
    vec3 high = mix(vec3(0.56, 0.59, 0.73), vec3(0.66, 0.68, 0.75), sunward);
    vec3 colour = mix(low, middle, smoothstep(-0.03, 0.17, elevation));
    colour = mix(colour, high, smoothstep(0.05, 0.52, elevation));
    colour = mix(colour, vec3(0.36, 0.45, 0.65), smoothstep(0.25, 1.1, elevation));
    vec2 from_sun = vec2(distance(bearing, vec2(-1.0, 0.0)) / 0.42, elevation / 0.1);
    colour += vec3(0.25, 0.24, 0.12) * exp(-length(from_sun));

    // A thin sheet of cloud, lit from below near the sun and grey elsewhere.
    vec2 overhead = bearing * cos(elevation) / (sin(elevation) + 0.07) * vec2(1.3, 0.55);
    overhead += 0.7 * noise(0.8 * overhead + 5.0);
    float cloud = smoothstep(0.48, 0.82, fractal(overhead + 3.0, 0.55)) * smoothstep(0.0, 0.08, elevation);
    vec3 lit = mix(vec3(0.72, 0.47, 0.47), vec3(0.98, 0.72, 0.62), smoothstep(0.08, 0.35, elevation));
    return mix(colour, mix(vec3(0.58, 0.53, 0.64), lit, sunward), 0.6 * cloud);
}

vec3 water(vec2 bearing, float depression) {
    vec2 surface = bearing * cos(depression) / (sin(depression) + 0.02);
    float ripple = fractal(surface * 3.0, 0.6) - 0.5;
    vec3 mirrored = sky(bearing, depression * (1.0 + 0.5 * ripple)) * vec3(0.74, 0.72, 0.78);
    // Mist lies below, so that dark birds still show from above.
    return mix(mirrored, vec3(0.70, 0.69, 0.76), smoothstep(0.15, 0.9, depression));
}

// The top of a far wood, in radians: stands of trees, their crowns, and their twigs.
float treetops(vec2 bearing, float scale) {
    float stands = smoothstep(0.3, 0.75, fractal(bearing * 5.0 * scale + scale, 0.5));
    float crowns = sqrt(abs(2.0 * noise(bearing * 45.0 * scale) - 1.0));
    return (0.005 + stands * (0.014 + 0.016 * crowns) + 0.007 * fractal(bearing * 150.0, 0.7)) / scale;
}

vec4 over(vec4 below, vec3 colour, float cover) {
    return mix(below, vec4(colour, 1.0), cover);
}

vec4 marsh(vec2 bearing, float elevation) {
    vec3 haze = sky(bearing, 0.0), dark = vec3(0.07, 0.06, 0.09);
    // Below the horizon the woods are their own reflections, blurred and broken by ripples.
    float depression = max(-elevation, 0.0), blur = 0.0007 + 0.12 * depression;
    float ripple = noise(bearing * 25.0 + vec2(0.0, 900.0 * depression)) - 0.5;
    float height = abs(elevation) + 0.35 * depression * ripple, mirror = 1.0 - 7.0 * depression;
    float hills = 0.05 * fractal(bearing * 2.5, 0.42) - 0.004;
    vec4 colour = over(vec4(0.0), haze * vec3(0.62, 0.58, 0.85), 0.7 * smoothstep(-blur, blur, hills - height));
    float far = treetops(bearing, 1.8), near = treetops(bearing, 1.0);
    colour = over(colour, mix(dark, haze * vec3(0.8, 0.8, 1.2), 0.33), smoothstep(-blur, blur, far - height));
    float leaves = 0.004 * (noise(bearing * 520.0 + 520.0 * elevation * bearing.yx + 9.0) - 0.5);
    colour = over(colour, mix(dark, haze, 0.09), smoothstep(-blur, blur, near + leaves - height - 0.003));
    colour *= mirror;

    // Beds of reeds stand in the water.
    float reeds = fractal(bearing / (depression + 0.012 + 0.002 * noise(bearing * 700.0)) * 0.3, 0.55);
    float shore = 0.36 + 4.2 * depression;
    return over(colour, mix(dark, haze, 0.05), smoothstep(shore, shore + 0.02, reeds) * float(elevation < 0.0));
}

void main() {
    vec2 bearing = vec2(cos(angles.x), sin(angles.x));
    if (land) {
        pixel = marsh(bearing, angles.y);
    } else {
        vec3 colour = angles.y > 0.0 ? sky(bearing, angles.y) : water(bearing, -angles.y);
        pixel = vec4(colour + (hash(ivec2(gl_FragCoord.xy)) - 0.5) / 255.0, 1.0);  // Dither hides banding.
    }
}

#endif
