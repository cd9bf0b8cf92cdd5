using TokenManager.Cli;

try
{
    var code = await new Tokenctl().RunAsync(args);
    Terminal.Out.Flush();
    return code;
}
catch (BadInputException e)
{
    e.WriteTo(Terminal.Error);
    return ExitCode.BadInput;
}
catch (ReaderGoneException)
{
    return ExitCode.ForSignal(UnixSignal.Pipe);
}
catch (Exception e) when (Failure.Of(e) is { } refusal)
{
    return Terminal.Fail(refusal);
}
