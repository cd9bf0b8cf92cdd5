namespace TokenManager.OAuth.Probing;

/// <summary>Where the trials put what they find, under the name of the trial that is running.</summary>
internal sealed class ProbeReport(IProbeListener listener)
{
    public ProbedSettings Settings { get; } = new();

    public string Trial { get; set; } = "";

    public void Ok(string message) => listener.Found(new ProbeFinding(Trial, ProbeVerdict.Ok, message));

    public void Warn(string message, string remedy = "") =>
        listener.Found(new ProbeFinding(Trial, ProbeVerdict.Warning, message, remedy));

    public void Fail(string message, string remedy) =>
        listener.Found(new ProbeFinding(Trial, ProbeVerdict.Failed, message, remedy));
}
