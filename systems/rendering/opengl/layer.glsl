// Lays some rectangles of a picture over the same pixels of the viewport.

#ifdef VERTEX

uniform vec2 size;
layout(location = 0) in vec2 corner;  // in pixels from the top left
noperspective out vec2 place;

void main() {
    place = corner / size;
    gl_Position = vec4(2.0 * place.x - 1.0, 1.0 - 2.0 * place.y, 0.0, 1.0);
}

#else

uniform sampler2D picture;
noperspective in vec2 place;
out vec4 pixel;

void main() {
    pixel = texture(picture, place);
}

#endif
