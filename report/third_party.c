/* The stb libraries' code, and the label font, which the build finds and embeds. */
#define STB_IMAGE_WRITE_IMPLEMENTATION
#define STBI_WRITE_NO_STDIO
#include <stb_image_write.h>
#define STB_TRUETYPE_IMPLEMENTATION
#include <stb_truetype.h>

__asm__(".pushsection .rodata\n.balign 8\n.global vg_font_bytes\n.hidden vg_font_bytes\n"
        "vg_font_bytes:\n.incbin \"" VG_FONT_FILE "\"\n.popsection");
