// A slider picks one of the frames that were drawn in advance. The last slider varies fastest.
document.addEventListener("input", (event) => {
  const box = event.target.closest(".frames");
  if (!box) return;
  let index = 0;
  for (const slider of box.querySelectorAll("input")) {
    const labels = slider.dataset.labels.split(" ");
    slider.nextElementSibling.value = labels[slider.value];
    index = index * labels.length + Number(slider.value);
  }
  box.frames ??= JSON.parse(box.querySelector("script").textContent);
  box.querySelector("img").src = "data:image/png;base64," + box.frames[index];
});
