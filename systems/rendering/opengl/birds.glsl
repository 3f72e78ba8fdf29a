// Each bird is a small rectangle on the screen. Its pixels take the exact share of their area that the
// bird's outline covers, so a far bird is a smooth speck as dark as the wing that it shows.
//
// Lengths are in wingspans. Each wing is an arm, from shoulder to wrist, and a pointed hand.
// The surface folder draws the same bird.

#ifdef VERTEX
#define BLENDED out
#else
#define BLENDED in
#endif
#define PASSED flat BLENDED

noperspective BLENDED vec2 from_centre;  // on the screen, in pixels
PASSED vec2 heading;         // a wingspan forward
PASSED vec4 wrists;          // left and right, from the centre
PASSED vec4 tips;
PASSED vec4 left_chord;      // a wingspan to the left; and from a wing's front edge to its back
PASSED vec4 paint;           // its colour and opacity
PASSED float size;           // the wingspan, seen square on

// The fields of a Shape.
uniform float shape_wrist, shape_trail, shape_chord, shape_nose, shape_girth, shape_tail_root, shape_tail_end;
uniform float shape_fan, shape_stroke, shape_tuck, shape_ball;

#ifdef VERTEX

uniform mat4 to_clip;
uniform float focal_length;   // the pixels that a metre spans where w is 1
uniform float nearest;        // the least w at which a bird is drawn, in its wingspans
uniform vec2 half_size;
// Position and phase, which is negative to mark it; forward and whether at rest; a wingspan to the left,
// and three bytes of colour.
uniform samplerBuffer poses;
uniform int batch;
uniform int count;
uniform bool flapping;
uniform float haze, haze_distance;

void main() {
    int bird = gl_InstanceID * batch + gl_VertexID / 4, texel = 3 * min(bird, count - 1);
    vec4 place = texelFetch(poses, texel), motion = texelFetch(poses, texel + 1), side = texelFetch(poses, texel + 2);
    float wingspan = length(side.xyz);
    vec3 forward = motion.xyz, left = side.xyz / wingspan, up = cross(forward, left);
    vec4 clip = to_clip * vec4(place.xyz, 1.0);
    vec3 centre = clip.xyz / clip.w;
    paint = vec4(vec3(ivec3(side.w) >> ivec3(0, 8, 16) & 255) / 255.0, 1.0);
    paint *= 1.0 - haze * clip.w / (clip.w + haze_distance);

    // How a step of one wingspan from the bird moves on the screen.
    float span = (place.w < 0.0 ? 1.5 : 1.0) * wingspan / clip.w;
    size = span * focal_length;
    mat4x2 divide = mat4x2(half_size.x, 0.0, 0.0, half_size.y, 0.0, 0.0, -centre.xy * half_size);
    mat3x2 project = span * divide * mat3x4(to_clip);
    vec2 f = project * forward, l = project * left, u = project * up;

    // The hand trails the arm, and sweeps back on the upstroke. A descending bird holds its wings open.
    float folded = flapping ? motion.w : 0.0, beat = radians(360.0) * place.w;
    float effort = flapping ? smoothstep(-0.16, -0.06, forward.z) * (1.0 - folded) * shape_stroke : 0.0;
    folded = max(folded, shape_tuck * clamp(-2.5 * forward.z - 0.6, 0.0, 1.0));
    float arm = 0.08 + 0.7 * effort * sin(beat), hand = 0.95 * effort * sin(beat - 0.7);
    float sweep = effort * max(cos(beat), 0.0);
    vec3 wrist = vec3(shape_wrist, (0.2 - 0.14 * folded) * vec2(cos(arm), sin(arm)));
    vec3 tip = wrist + vec3(
        -shape_trail - 0.08 * sweep - 0.18 * folded,
        (0.3 - 0.1 * sweep - 0.33 * folded) * vec2(cos(hand), sin(hand))
    );
    wrists = (wrist.x * f + wrist.z * u).xyxy + wrist.y * vec4(l, -l);
    tips = (tip.x * f + tip.z * u).xyxy + tip.y * vec4(l, -l);
    heading = f;
    left_chord = vec4(l, -shape_chord * f - 0.035 * u);  // Wings meet the air at an angle, so they show from ahead.

    vec2 body = abs(f) * max(shape_nose, -shape_tail_end) + 0.08 * size;
    if (shape_ball > 0.0) body = max(body, shape_ball * size) + 0.7;
    vec4 backs = wrists + left_chord.zwzw;
    vec4 low = min(min(tips, wrists), backs), high = max(max(tips, wrists), backs);
    from_centre = mix(
        min(min(low.xy, low.zw), -body) - 0.5,
        max(max(high.xy, high.zw), body) + 0.5,
        vec2(gl_VertexID & 1, (gl_VertexID >> 1) & 1)
    );
    bool visible = bird < count && clip.w > nearest * wingspan;
    gl_Position = visible ? vec4(centre.xy + from_centre / half_size, centre.z, 1.0) : vec4(2, 2, 2, 1);
}

#else

uniform float least_cover;
uniform float sharpening, sharpened_span;
out vec4 pixel;

// The signed area of the pixel, the unit square, that lies under an edge. Round an outline these add up
// to the area inside it.
float under(vec2 from, vec2 to) {
    vec2 x = clamp(vec2(from.x, to.x), 0.0, 1.0), along = to - from;
    vec2 y = from.y + (x - from.x) * (along.y / (abs(along.x) < 1e-6 ? 1e-6 : along.x));
    vec2 inside = clamp(y, 0.0, 1.0), integral = inside * (y - 0.5 * inside);
    bool level = abs(inside.y - inside.x) < 1e-2;
    return (x.y - x.x) * (level ? 0.5 * (inside.x + inside.y) : (integral.y - integral.x) / (y.y - y.x));
}

// Arm and hand are measured apart, since one may show its top while the other shows its underside.
float wing(vec2 centre, vec2 wrist, vec2 tip) {
    vec2 shoulder = centre - 0.5 * left_chord.zw, hip = shoulder + left_chord.zw, trailing = wrist + left_chord.zw;
    float chord = under(wrist, trailing);
    float arm = under(shoulder, wrist) + chord + under(trailing, hip) + under(hip, shoulder);
    return abs(arm) + abs(under(wrist, tip) + under(tip, trailing) - chord);
}

// A spindle, which is round when seen from the front.
float body(vec2 centre, vec2 forward) {
    float shown = length(forward);
    vec2 along = shown > 1e-6 ? forward / shown : vec2(1.0, 0.0), across = shape_girth * size * vec2(-along.y, along.x);
    vec2 nose = centre + along * max(shape_nose * shown, 0.06 * size);
    vec2 chest = centre + (shape_nose - 0.12) * forward + 0.01 * size * along;
    vec2 rump = centre - along * max(0.24 * shown, 0.06 * size), belly = centre - 0.06 * forward - 0.02 * size * along;
    vec2 a = chest + 0.8 * across, b = belly + across, c = belly - across, d = chest - 0.8 * across;
    return abs(under(nose, a) + under(a, b) + under(b, rump) + under(rump, c) + under(c, d) + under(d, nose));
}

float tail(vec2 centre, vec2 forward, vec2 left) {
    vec2 root = centre + shape_tail_root * forward, end = centre + shape_tail_end * forward;
    vec2 a = end + shape_fan * left, b = end - shape_fan * left;
    return abs(under(root, a) + under(a, b) + under(b, root));
}

float bird() {
    vec2 centre = 0.5 - from_centre, forward = heading;
    float wings = wing(centre, centre + wrists.xy, centre + tips.xy)
        + wing(centre, centre + wrists.zw, centre + tips.zw);
    return min(wings + body(centre, forward) + tail(centre, forward, left_chord.xy), 1.0);
}

// What is thinner than a pixel is drawn a pixel wide, and paler.
float ball() {
    vec2 line = shape_nose * heading;
    float radius = shape_ball * size, girth = shape_girth * size, edge = max(radius, 0.7), half_width = max(girth, 0.5);
    float along = clamp(dot(from_centre, line) / (dot(line, line) + 1e-12), 0.0, 1.0);
    float disc = clamp(edge + 0.5 - length(from_centre), 0.0, 1.0) * radius * radius / (edge * edge);
    float stick = clamp(half_width + 0.5 - distance(from_centre, along * line), 0.0, 1.0);
    return max(disc, stick * girth / half_width * min(length(line), 1.0));
}

void main() {
    float cover = shape_ball > 0.0 ? ball() : bird();
    if (cover < least_cover) discard;
    pixel = paint * min(cover * (1.0 + sharpening / (1.0 + size * size / (sharpened_span * sharpened_span))), 1.0);
}

#endif
